/** The value, or the nearer of the two limits if it lies outside them. */
export function clamp(value, least, most) {
  return Math.max(least, Math.min(most, value));
}
