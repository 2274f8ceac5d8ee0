"""Every shortest-path tree of a road network, compressed, at close to memcpy speed."""
