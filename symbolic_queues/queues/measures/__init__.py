"""The measures of `Queue`, one function each."""
