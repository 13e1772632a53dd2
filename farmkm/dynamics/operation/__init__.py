"""How a turbine is operating: its modes, and the correlation states of Wiedemann et al."""
