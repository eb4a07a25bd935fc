"""Private: the gateware's behaviour round the engine, edge by edge instead of clock by clock."""
