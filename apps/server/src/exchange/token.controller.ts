import { All, Controller, Req, Res } from '@nestjs/common';
import { CommandBus } from '@nestjs/cqrs';
import { isRefusal } from '@onward/domain';
import type { Endpoint } from '@onward/protocol';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { Public } from '../admins/permission.ts';
import { RequestToken } from './request-token.command.ts';
import { sendRefusal } from './send-refusal.ts';
import { readTokenRequest } from './token-request.ts';

type TenantRequest = FastifyRequest<{ Params: { tenant: string } }>;

@Controller('t/:tenant')
export class TokenController {
  constructor(private readonly commands: CommandBus) {}

  @All('token')
  @Public()
  token(@Req() http: TenantRequest, @Res() reply: FastifyReply): Promise<void> {
    return this.serve('token', http, reply);
  }

  @All('revoke')
  @Public()
  revoke(@Req() http: TenantRequest, @Res() reply: FastifyReply): Promise<void> {
    return this.serve('revoke', http, reply);
  }

  private async serve(endpoint: Endpoint, http: TenantRequest, reply: FastifyReply): Promise<void> {
    const answer = await this.commands.execute(
      new RequestToken(http.params.tenant, await readTokenRequest(endpoint, http)),
    );
    reply.header('pragma', 'no-cache');
    if (isRefusal(answer)) sendRefusal(reply, answer);
    else void reply.code(200).send(answer);
  }
}
