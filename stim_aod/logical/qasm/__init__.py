"""The readers of OpenQASM 2, OpenQASM 3 and Qiskit circuits."""
