"""`gammaprog tune`: a local page over `Dongle` and `curves`. Every rule stays in Python."""
