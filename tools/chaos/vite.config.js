import { nodeProgram } from '../bundle.js';

export default nodeProgram({ chaos: 'src/main.ts' }, 'dist');
