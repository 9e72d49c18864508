"""How a filter runs: its sections, taps and delay lines, their order, and what rounding does to them."""
