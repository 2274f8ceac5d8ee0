//! Parser for DIMACS `.gr` and `.co` files.
