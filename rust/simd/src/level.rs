//! The SIMD levels, their detection, and dispatch to them.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

/// A SIMD level. A value exists only if this CPU supports the level, so its methods are safe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Simd(pub(crate) Level);

/// `SPLZ_SIMD` names a level that is unknown or that this CPU lacks.
#[derive(Debug, thiserror::Error)]
#[error("SPLZ_SIMD is {wanted:?}, but this CPU has only: {available}")]
pub struct LevelError {
    wanted: String,
    available: String,
}

impl Simd {
    /// Every level of this CPU, the best last.
    pub fn available() -> Vec<Self> {
        #[allow(unused_mut)]
        let mut levels = vec![Self(Level::Portable)];
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            if has!("avx2") && has!("bmi1") && has!("bmi2") && has!("lzcnt") && has!("popcnt") {
                levels.push(Self(Level::Avx2));
                if has!("avx512f") && has!("avx512bw") && has!("avx512dq") && has!("avx512vl") {
                    levels.push(Self(Level::Avx512));
                }
            }
        }
        levels
    }

    /// The level that the environment variable `SPLZ_SIMD` names, or else the best one.
    pub fn from_env() -> Result<Self, LevelError> {
        let levels = Self::available();
        let wanted = std::env::var("SPLZ_SIMD").unwrap_or_default();
        let fits = |level: &&Self| wanted.is_empty() || level.name().eq_ignore_ascii_case(&wanted);
        levels.iter().rfind(fits).copied().ok_or_else(|| {
            let names: Vec<_> = levels.iter().map(|level| level.name()).collect();
            LevelError { wanted, available: names.join(", ") }
        })
    }

    /// For kernels that match on it inside [`vectorized!`](crate::vectorized), where it is constant.
    #[inline(always)]
    pub fn level(self) -> Level {
        self.0
    }

    /// This level, or AVX2 in place of AVX-512.
    #[inline]
    pub fn at_most_avx2(self) -> Self {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => Self(Level::Avx2),
            _ => self,
        }
    }

    /// This level, or AVX2 on the first CPUs with AVX-512, which lower their clock for it.
    ///
    /// It suits kernels that wait for memory or run beside scalar code.
    #[inline]
    pub fn at_full_clock(self) -> Self {
        // VBMI2 came with Ice Lake and Zen 4.
        #[cfg(target_arch = "x86_64")]
        if std::arch::is_x86_feature_detected!("avx512vbmi2") {
            return self;
        }
        self.at_most_avx2()
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            Level::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => "avx2",
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => "avx512",
        }
    }

    /// Calls `kernel`, which must be `#[inline(always)]`, with vectors of at most 256 bits.
    ///
    /// Unlike [`vectorized!`](crate::vectorized), it compiles no version for AVX-512.
    #[inline]
    pub fn run_at_most_avx2<R>(self, kernel: impl FnOnce(Self) -> R) -> R {
        match self.0 {
            Level::Portable => kernel(Self(Level::Portable)),
            // SAFETY: `available` found the features of AVX2 before it made either value.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 | Level::Avx512 => unsafe { run_avx2(kernel) },
        }
    }

    /// Calls `kernel` with this level as a constant. Use it through [`vectorized!`](crate::vectorized).
    #[inline]
    pub fn run<R>(self, kernel: impl FnOnce(Self) -> R) -> R {
        match self.0 {
            Level::Portable => kernel(Self(Level::Portable)),
            // SAFETY: `available` found these features before it made this value.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { run_avx2(kernel) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { run_avx512(kernel) },
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
fn run_avx2<R>(kernel: impl FnOnce(Simd) -> R) -> R {
    kernel(Simd(Level::Avx2))
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt,avx512f,avx512bw,avx512dq,avx512vl")]
fn run_avx512<R>(kernel: impl FnOnce(Simd) -> R) -> R {
    kernel(Simd(Level::Avx512))
}
