"""The likelihood engine: network, model, minimiser, profile, intervals and toys."""
