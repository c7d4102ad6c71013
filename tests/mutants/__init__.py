"""Mutation testing: break the safety-critical code in one small way at a time, and see that a test notices.

mutmut leaves decorated functions and constants alone, and so every kernel and threshold. cosmic-ray edits the
checkout and starts Python anew for each mutant. Neither reads C. Hence this small tool.
"""
