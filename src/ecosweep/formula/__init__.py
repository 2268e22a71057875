"""The formula language: parse, check, differentiate and evaluate. No text is ever executed."""
