/** Ends the command with exit code 1. The message says what went wrong and what to do next. */
export class Failure extends Error {}
