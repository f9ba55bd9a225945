// Adds two numbers of 32 bits, by the ripple-carry method of Cuccaro et al. (quant-ph/0410184).
OPENQASM 3.0;
include "stdgates.inc";
gate majority c, b, a { cx a, b; cx a, c; ccx c, b, a; }
gate unmajority c, b, a { ccx c, b, a; cx a, c; cx c, b; }
const int n = 32;
// The qubits stand in the order: carry in, b0, a0, b1, a1 and so on, carry out.
qubit[2 * n + 2] q;
bit[n + 1] sum;
// The inputs are a = 0xFFFFFFFF and b = 0x55555555, so a carry runs the whole length.
for int i in [0:n - 1] { x q[2 * i + 2]; }
for int i in [0:2:n - 1] { x q[2 * i + 1]; }
for int i in [0:n - 1] { majority q[2 * i], q[2 * i + 1], q[2 * i + 2]; }
cx q[2 * n], q[2 * n + 1];
for int i in [n - 1:-1:0] { unmajority q[2 * i], q[2 * i + 1], q[2 * i + 2]; }
for int i in [0:n] { sum[i] = measure q[2 * i + 1]; }
