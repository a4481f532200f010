"""The charts. Those that need pyqtgraph are imported only when a chart is first shown: see `library`."""
