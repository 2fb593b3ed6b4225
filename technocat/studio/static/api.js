/** A refusal becomes an Error with the server's own sentence. */
export async function request(path, options) {
  const response = await fetch(`/api/${path}`, options).catch(() => {
    throw new Error("The studio has stopped. Start it again with your piece.json to go on.");
  });
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({ error: "Something went wrong; see the terminal." }));
  throw new Error(refusal.error);
}

export async function json(path, body) {
  return (await request(path, body === undefined ? {} : { method: "POST", body })).json();
}

export async function bytes(path) {
  return (await request(path)).arrayBuffer();
}
