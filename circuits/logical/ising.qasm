// One Trotter step of the transverse-field Ising model on a 4 x 4 grid with open edges:
// exp(-i t J ZZ) on each of its 24 bonds, and then exp(-i t h X) on each site.
// The angles are 2 t J = 0.1 and 2 t h = 0.2. The site in row r and column c is q[4 r + c].
OPENQASM 2.0;
include "qelib1.inc";
qreg q[16];
// The bonds along the rows, in two sets that share no site.
rzz(0.1) q[0], q[1];
rzz(0.1) q[2], q[3];
rzz(0.1) q[4], q[5];
rzz(0.1) q[6], q[7];
rzz(0.1) q[8], q[9];
rzz(0.1) q[10], q[11];
rzz(0.1) q[12], q[13];
rzz(0.1) q[14], q[15];
rzz(0.1) q[1], q[2];
rzz(0.1) q[5], q[6];
rzz(0.1) q[9], q[10];
rzz(0.1) q[13], q[14];
// The bonds along the columns.
rzz(0.1) q[0], q[4];
rzz(0.1) q[8], q[12];
rzz(0.1) q[1], q[5];
rzz(0.1) q[9], q[13];
rzz(0.1) q[2], q[6];
rzz(0.1) q[10], q[14];
rzz(0.1) q[3], q[7];
rzz(0.1) q[11], q[15];
rzz(0.1) q[4], q[8];
rzz(0.1) q[5], q[9];
rzz(0.1) q[6], q[10];
rzz(0.1) q[7], q[11];
// The field.
rx(0.2) q;
