/* ---- The sending end of a hop. ------------------------------------------------------------- */

#define KEEP_ALIVE 1000000

/* What every part of a node shares. */
typedef struct {
    streamcode_node_options options;
    streamcode_counts counts;
    Memory memory;
} Common;

typedef struct {
    Common *common;
    Framer framer;
    int64_t began; /* in milliseconds */
    unsigned whole, omitted_in_a_row;
    uint16_t counter, omitted; /* bit i: the slot i before `omitted_slot` had its first left out */
    int64_t omitted_slot;
    Time last_sent;
} Outlet;

static void send_onward(Common *common, const uint8_t *bytes, size_t length)
{
    common->counts.sent++;
    common->options.send(common->options.context, STREAMCODE_ONWARD, bytes, length);
}

static void set_up_outlet(Outlet *outlet, Common *common, const Hop *hop)
{
    outlet->common = common;
    set_up_framer(&outlet->framer, hop, &common->options);
}

/* The next node then forgets all that came before. A `whole` stream begins at slot 0. */
static void begin_stream(Outlet *outlet, Time now, int whole)
{
    outlet->began = later(now / 1000, outlet->began + 1);
    outlet->whole = whole ? WHOLE : 0;
    outlet->counter = outlet->omitted = 0;
    outlet->omitted_slot = 0;
}

/* Returns the length of the datagram. */
static size_t send_frame(Outlet *outlet, FrameKind kind, int64_t position, unsigned detail,
                         const uint8_t *body, size_t length, Time now)
{
    Frame frame;

    frame.kind = kind;
    frame.sent = later(now / 1000, outlet->began);
    frame.flags = outlet->whole | (frame.sent - outlet->began < YOUNG_MS ? YOUNG : 0);
    frame.stream = (uint16_t)outlet->began;
    frame.counter = outlet->counter++;
    frame.position = (uint32_t)position;
    frame.detail = (uint16_t)detail;
    frame.body = body;
    frame.length = length;
    length = pack_frame(&outlet->framer, &frame);
    send_onward(outlet->common, outlet->framer.datagram, length);
    outlet->last_sent = now;
    if (kind == PACKET || kind == MARK)
        outlet->omitted_in_a_row = 0;
    return length;
}

static uint16_t omitted_before(const Outlet *outlet, int64_t slot)
{
    int64_t ahead = slot - outlet->omitted_slot;
    uint32_t omitted = outlet->omitted;

    if (ahead <= -16 || ahead >= 16)
        return 0;
    return (uint16_t)(ahead < 0 ? omitted >> -ahead : omitted << ahead);
}

/* If it is a slot's first packet and all zeros, later frames say just that. */
static void send_packet(Outlet *outlet, int64_t slot, size_t place, const uint8_t *bytes,
                        size_t length, Time now)
{
    const Hop *hop = outlet->framer.hop;
    int may_omit = (int)outlet->omitted_in_a_row < MOST_OMITTED && slot >= outlet->omitted_slot;

    if (may_omit && !place && length == hop->lengths[0] && !bytes[0]
        && !memcmp(bytes, bytes + 1, length - 1)) {
        outlet->omitted = omitted_before(outlet, slot) | 1;
        outlet->omitted_slot = slot;
        outlet->omitted_in_a_row++;
        return;
    }
    send_frame(outlet, PACKET, packets_before(hop, slot) + (int64_t)place,
               omitted_before(outlet, slot), bytes, length, now);
}

/* Tells the next node that it need not wait for any packet before this slot. */
static void send_mark(Outlet *outlet, int64_t slot, Time now)
{
    send_frame(outlet, MARK, slot, omitted_before(outlet, slot), NULL, 0, now);
}
