/** The body of a successful answer from a party of the demo, whose shapes are known. */
export async function jsonFrom<Body>(party: string, response: Response): Promise<Body> {
  if (response.ok) return (await response.json()) as Body;
  throw new Error(`${party} answered HTTP ${response.status}. ${await response.text()}`.trim());
}
