"""What was promised, and the rules that each single call must therefore keep."""
