// Kills the process that the argument names once standard input closes, as it does however the parent ends.
process.stdin.resume().once('close', () => {
  try {
    process.kill(Number(process.argv[2]), 'SIGKILL');
  } catch {
    // It has ended already.
  }
});
