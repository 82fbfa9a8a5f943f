import { All, Controller, Req, Res } from '@nestjs/common';
import { CommandBus } from '@nestjs/cqrs';
import { isRefusal } from '@onward/domain';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { Public } from '../admins/permission.ts';
import { RequestToken } from './request-token.command.ts';
import { sendRefusal } from './send-refusal.ts';
import { readTokenRequest } from './token-request.ts';

@Controller()
export class TokenController {
  constructor(private readonly commands: CommandBus) {}

  @All('t/:tenant/token')
  @Public()
  async token(@Req() http: FastifyRequest<{ Params: { tenant: string } }>, @Res() reply: FastifyReply): Promise<void> {
    const answer = await this.commands.execute(new RequestToken(http.params.tenant, await readTokenRequest(http)));
    reply.header('pragma', 'no-cache');
    if (isRefusal(answer)) sendRefusal(reply, answer);
    else void reply.code(200).send(answer);
  }
}
