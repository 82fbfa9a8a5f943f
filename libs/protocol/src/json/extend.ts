/**
 * `{ ...base, ...more }`, for the way of a request.
 *
 * On Node.js 20, a literal that begins with a spread and then adds members gets a new hidden class each time. That is
 * ten times slower, and keeps its values alive into the old generation. Any other first entry avoids it.
 */
export function extend<Base extends object, More extends object>(base: Base, more: More): Base & More {
  return { __proto__: Object.prototype, ...base, ...more };
}
