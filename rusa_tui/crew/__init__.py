"""The bundled pairing and rostering optimizers: separate programs, run as any solver is."""
