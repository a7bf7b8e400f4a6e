/* ---- Making the codec's nodes join a new stream, in the memory that they have. ------------- */

static void restart_sender(Sender *sender, int64_t first)
{
    sender->now = first - sender->stage->start - 1;
    memset(sender->present, 0, sender->ring.slots * sender->stage->inputs);
}

static void restart_decoder(Decoder *decoder, int64_t first)
{
    Solver *solver = &decoder->solver;
    size_t cells = solver->ring.slots * MESSAGE_SYMBOLS;

    while (solver->row_count)
        remove_row(solver, 0, FREE);
    solver->column_count = solver->unsolved = decoder->waiting_count = 0;
    memset(solver->cells, 0, cells * sizeof *solver->cells);
    memset(solver->values, 0, cells * SYMBOL_STRIDE);
    memset(decoder->lost, 0, solver->ring.slots);
    decoder->tracer.now = -1;
    join_at(decoder, (uint64_t)first);
}

static void restart_relay(inner_relay *relay, int64_t first)
{
    Reencoder *reencoder = &relay->reencoder;

    if (relay->role == RECODES) {
        restart_sender(&relay->recoder.sender, first);
        forget_inputs(&relay->recoder);
    } else if (relay->role == DECODES) {
        restart_decoder(&reencoder->decoder, first);
        restart_sender(&reencoder->sender, first);
        reencoder->first = reencoder->sender.now + 1;
        memset(reencoder->lost, 0, reencoder->sender.ring.slots);
    }
}

static void restart_destination(inner_destination *destination, int64_t first)
{
    destination->slots = (uint64_t)first;
    restart_decoder(&destination->decoder, first);
}

/* The slot's message, if this packet holds it as it is. It then need not wait for its turn. */
static const uint8_t *message_in(inner_destination *destination, int64_t now, size_t place,
                                 const uint8_t *packet)
{
    Decoder *decoder = &destination->decoder;
    const Stage *stage = decoder->stage;
    Slot slot = slot_of(stage, now);

    if (stage - stage->depth != stages || place != packet_of(slot.own_place)
        || (stage->depth && !sent_uncoded(&decoder->tracer, now, packet)))
        return NULL;
    if (PAYLOAD_IS_ROW)
        return packet;
    for (size_t symbol = 0; symbol < MESSAGE_SYMBOLS; symbol++) {
        unpack_symbols(decoder->symbol, packet, SEPARATE_PACKETS ? 0 : slot.own_place + symbol, 1);
        pack_symbol(destination->message, symbol, decoder->symbol);
    }
    return destination->message;
}
