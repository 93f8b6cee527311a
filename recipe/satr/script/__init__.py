"""The writing system: normalisation, tokens, joining forms, scan order and the way back."""
