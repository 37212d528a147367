// Talks to `hypnostream review`. Addresses are relative, since the page's own holds the token.

const KEPT_PAGES = 40;
const STOPPED = "The review has stopped. Run it again, and open the new address. Earlier changes are saved.";

export class Stopped extends Error {}

export async function ask(path, options) {
  const response = await fetch(path, options).catch(() => null);
  if (!response || response.status === 403) throw new Stopped(STOPPED);
  const answer = await response.json().catch(() => ({ error: `The review answered ${response.status}.` }));
  if (answer.error) throw new Error(answer.error);
  return answer;
}

export function post(path, body = {}) {
  return ask(path, { method: "POST", body: JSON.stringify(body) });
}

/** The pages that were last used, each fetched once. */
export class Pages {
  #requests = new Map();
  #arrived = new Map();

  ifArrived(epoch) {
    return this.#arrived.get(epoch) ?? null;
  }

  async fetch(epoch) {
    const request = this.#requests.get(epoch) ?? ask(`pages/${epoch}`);
    this.#requests.delete(epoch);
    this.#requests.set(epoch, request);
    if (this.#requests.size > KEPT_PAGES) {
      const [oldest] = this.#requests.keys();
      this.#requests.delete(oldest);
      this.#arrived.delete(oldest);
    }
    try {
      const page = await request;
      if (this.#requests.has(epoch)) this.#arrived.set(epoch, page);
    } catch (error) {
      this.#requests.delete(epoch);
      throw error;
    }
  }
}
