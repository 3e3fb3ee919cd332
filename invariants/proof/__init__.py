"""The trusted core: nothing is assumed or written unless it is proved here."""
