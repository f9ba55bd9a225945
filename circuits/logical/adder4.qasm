// Adds two numbers of 4 bits, by the ripple-carry method of Cuccaro et al. (quant-ph/0410184).
OPENQASM 2.0;
include "qelib1.inc";
gate majority c, b, a { cx a, b; cx a, c; ccx c, b, a; }
gate unmajority c, b, a { ccx c, b, a; cx a, c; cx c, b; }
// The qubits stand in the order: carry in, b0, a0, b1, a1 and so on, carry out.
qreg q[10];
creg sum[5];
// The inputs are a = 1011 and b = 0110.
x q[2]; x q[4]; x q[8];
x q[3]; x q[5];
majority q[0], q[1], q[2];
majority q[2], q[3], q[4];
majority q[4], q[5], q[6];
majority q[6], q[7], q[8];
cx q[8], q[9];
unmajority q[6], q[7], q[8];
unmajority q[4], q[5], q[6];
unmajority q[2], q[3], q[4];
unmajority q[0], q[1], q[2];
measure q[1] -> sum[0];
measure q[3] -> sum[1];
measure q[5] -> sum[2];
measure q[7] -> sum[3];
measure q[9] -> sum[4];
