"""Pulse, meter and quantization: from seconds to beats."""
