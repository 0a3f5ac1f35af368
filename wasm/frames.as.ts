// The hot loops of protocol/frame-encoder.ts, in AssemblyScript. docs/protocol.md specifies the bits.
// Once a tick, `quantise` and `buildEntries` work out each node's residuals. A view's frame then gathers them, and
// adds a prefix code of its own.

export { sentPositions, lastMoves, layOut, moves, output, positions, rows, targets } from './frames/columns.as';
export { counts, packDense, packSparse, startFrame, tally, tallySample, totals } from './frames/pack.as';
export { chooseCodes } from './frames/prefix-code.as';
export { gatherTargets, buildEntries, quantise } from './frames/residuals.as';
