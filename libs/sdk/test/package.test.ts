import { mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { run, temporaryFolder } from '@onward/testkit';
import { expect, onTestFinished, test } from 'vitest';

const [sdk, modules] = ['..', '../../../node_modules'].map((folder) => path.resolve(import.meta.dirname, folder));

test('the packed SDK runs and type-checks with its declared dependencies alone', async () => {
  const project = temporaryFolder();
  onTestFinished(() => rmSync(project, { recursive: true }));
  const installed = path.join(project, 'node_modules/@onward/sdk');
  for (const folder of [installed, path.join(project, 'node_modules/@types')]) mkdirSync(folder, { recursive: true });
  expect(await run('npm', ['pack', sdk, '--pack-destination', project, '--silent'])).toMatchObject({ code: 0 });
  const tarball = readdirSync(project).find((name) => name.endsWith('.tgz'));
  await run('tar', ['-xzf', path.join(project, tarball), '-C', installed, '--strip-components=1']);
  const { dependencies } = JSON.parse(readFileSync(path.join(installed, 'package.json'), 'utf8'));
  for (const name of [...Object.keys(dependencies), '@types/node'])
    symlinkSync(path.join(modules, name), path.join(project, 'node_modules', name));

  const program = `import { generateKey, Workload } from '@onward/sdk';
    const key = await generateKey();
    new Workload({ issuer: 'https://onward.example/t/acme', key, actorToken: () => 'token' });
    console.log(key.alg);`;
  writeFileSync(path.join(project, 'main.mjs'), program);
  expect(await run(process.execPath, [path.join(project, 'main.mjs')])).toMatchObject({
    stdout: 'ES256\n',
    stderr: '',
  });
  writeFileSync(path.join(project, 'main.mts'), `${program}\nconst wrong: number = key.alg;`);
  writeFileSync(
    path.join(project, 'tsconfig.json'),
    JSON.stringify({ compilerOptions: { strict: true, noEmit: true, module: 'nodenext', types: ['node'] } }),
  );
  const { stdout } = await run(process.execPath, [path.join(modules, 'typescript/bin/tsc'), '-p', project]);
  expect(stdout.match(/\S+\(\d+,\d+\): error TS\d+/g)).toEqual([
    expect.stringMatching(/main.mts\(5,7\): error TS2322/),
  ]);
});
