"""Only names that released pickles refer to."""
