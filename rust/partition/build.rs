//! Compiles the part of METIS's runtime that this crate replaces.

fn main() {
    println!("cargo:rerun-if-changed=src/runtime.c");
    println!("cargo:rerun-if-changed=src/helpers.h");
    cc::Build::new().file("src/runtime.c").compile("splz_metis_runtime");
}
