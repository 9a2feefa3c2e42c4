"""./dev soak: ordinary clients, whose every answer is checked, beside greedy ones and mishaps."""
