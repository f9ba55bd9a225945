"""OpenQASM and Qiskit circuits as logical Stim text."""
