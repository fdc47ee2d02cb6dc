"""One module per topic, each with `run(data, report)`. The tests use the same scenes."""
