"""Banks and the central bank inside a financial programme (IMF Working Paper 06/33)."""
