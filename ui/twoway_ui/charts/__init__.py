"""The charts. Only `panels` is for importing from outside: it loads pyqtgraph when a chart is first seen."""
