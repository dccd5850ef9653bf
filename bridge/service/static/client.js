// Asking the service, with each failure worded for a reader.
const SERVICE = new URL("..", import.meta.url);
const FAILURES = {
  401: "This search needs a key.",
  403: "This site is not allowed to use the search.",
  404: "There is nothing to search yet.",
  429: "Many people are searching just now. Please try again in a moment.",
};
const BROKEN = "The search is not available just now. Please try again later.";

export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

// A request that is aborted by `signal` stops its search in the service.
export async function ask(path, body, { key, signal } = {}) {
  const headers = { "Content-Type": "application/json" };
  // A header is bytes, and the key may be any text.
  if (key) headers.Authorization = `Bearer ${String.fromCharCode(...new TextEncoder().encode(key))}`;
  let response;
  try {
    response = await fetch(new URL(path, SERVICE), { method: "POST", headers, body: JSON.stringify(body), signal });
  } catch (error) {
    if (signal?.aborted) throw error;
    if (SERVICE.origin !== location.origin) console.warn(`mathbridge: is it running, with --cors ${location.origin}?`);
    throw new Refusal(0, "The search cannot be reached. Please try again later.");
  }
  if (response.ok) return response.json();
  const { message = BROKEN } = await response.json().catch(() => ({}));
  console.warn(`mathbridge: ${message}`);
  if (response.status !== 422) throw new Refusal(response.status, FAILURES[response.status] ?? BROKEN);
  throw new Refusal(422, /^body\.query: /.test(message) ? "That query is too long." : message);
}
