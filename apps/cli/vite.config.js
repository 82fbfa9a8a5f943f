import { nodeProgram } from '../../tools/bundle.js';

export default nodeProgram({ onward: 'src/main.ts' }, '../../dist');
