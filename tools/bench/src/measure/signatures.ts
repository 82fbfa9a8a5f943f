import { generateKeyPairSync, randomBytes, sign, verify } from 'node:crypto';
import { median } from './figures.ts';

const [ROUNDS, REPEATS] = [5, 2000];

/** Microseconds of CPU for two ES256 verifications and a signature, with the keys at hand. */
export function bareSignatureWork(): number {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const [input, dsaEncoding] = [randomBytes(600), 'ieee-p1363'] as const;
  const round = (): number => {
    const before = process.cpuUsage();
    for (let repeat = 0; repeat < REPEATS; repeat++) {
      const signature = sign('sha256', input, { key: privateKey, dsaEncoding });
      const holds = (): boolean => verify('sha256', input, { key: publicKey, dsaEncoding }, signature);
      if (!holds() || !holds()) throw new Error('A signature did not verify');
    }
    const { user, system } = process.cpuUsage(before);
    return (user + system) / REPEATS;
  };
  return median(Array.from({ length: ROUNDS }, round));
}
