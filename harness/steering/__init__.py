"""Choose the subject's uniforms, and read its law off the answers."""
