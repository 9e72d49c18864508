"""The two values, `AnalogFilter` and `DigitalFilter`, and their forms."""
