/* ---- A relay or the destination of a design that sends repairs ahead. ---------------------- */

/* Packets come in any order, and the codec takes whole slots in order. A slot is handed on once it
 * is complete, or its missing packets are overdue. */
typedef struct {
    Common *common;
    const Hop *hop;
    Inlet inlet;
    Outlet outlet;
    Delivery delivery;
    inner_relay *relay; /* or else */
    inner_destination *destination;
    inner_packet slot_packets[INNER_MAX_SLOT_PACKETS];

    int64_t next;     /* the next slot to hand on */
    int64_t reached;  /* no slot from this one on has a packet */
    int64_t passed;   /* every packet before this slot has been sent */
    Time *passed_at;  /* by slot, modulo WAITING_SLOTS: when that became known */
    Time latest_came;
    uint8_t *packets; /* by their number, modulo WAITING_PACKETS, like their lengths */
    size_t *lengths;  /* 0 if there is none */
    int64_t mark_at;  /* a mark to pass on once this slot is next, or -1 */

    uint64_t omitted; /* bit i: the slot i before `omitted_slot` has been filled in */
    int64_t omitted_slot;
} Receiver;

static void set_up_receiver(Receiver *receiver, Common *common, unsigned hop, Time now)
{
    Memory *memory = &common->memory;

    receiver->common = common;
    receiver->hop = &hops[hop];
    receiver->mark_at = -1;
    set_up_inlet(&receiver->inlet, common, receiver->hop, now);
    if (common->options.role == STREAMCODE_RELAY) {
        set_up_outlet(&receiver->outlet, common, receiver->hop + 1);
        receiver->relay = inner_relay_new(hop + 1, 0, INNER_FASTEST);
    } else {
        set_up_delivery(&receiver->delivery, common);
        receiver->destination = inner_destination_new(0, INNER_FASTEST);
    }
    memory->failed |= !receiver->relay && !receiver->destination;
    receiver->passed_at = reserve(memory, WAITING_SLOTS, sizeof(Time));
    receiver->packets = reserve(memory, WAITING_PACKETS, INNER_MAX_PACKET_BYTES);
    receiver->lengths = reserve(memory, WAITING_PACKETS, sizeof(size_t));
}

static void free_receiver(Receiver *receiver)
{
    inner_relay_free(receiver->relay);
    inner_destination_free(receiver->destination);
}

static int only_forwards(const Receiver *receiver)
{
    return receiver->relay && receiver->relay->role == FORWARDS;
}

static void take_message(Receiver *receiver, int64_t slot, const uint8_t *message, Time now)
{
    Time wait = earlier(receiver->inlet.reordering.wait, ROOM_TO_WAIT);

    add_known(&receiver->delivery, slot, message, now + DELAY + GRACE + wait);
}

/* Gives the codec the next slot, whose packets are in `slot_packets`. */
static void step(Receiver *receiver, Time now)
{
    inner_packet *packets = receiver->slot_packets;
    Delivery *delivery = &receiver->delivery;
    int64_t slot = receiver->next++;

    receiver->passed = later(receiver->passed, receiver->next);
    if (receiver->relay) {
        size_t count = inner_relay_forward(receiver->relay, packets, packets);
        send_slot(&receiver->outlet, slot, packets, count, now);
        return;
    }
    inner_destination_receive(receiver->destination, packets);
    for (int64_t old = later(delivery->next, slot - INNER_DELAY); old <= slot; old++) {
        const uint8_t *message;

        if (is_awaited(delivery, old)
            && (message = inner_destination_peek(receiver->destination, (unsigned)(slot - old))))
            take_message(receiver, old, message, now);
    }
}

/* Puts the next slot's packets in `slot_packets`, and returns how many of them are missing. */
static size_t gather(Receiver *receiver, int is_taken)
{
    size_t count = slot_packets(receiver->hop, receiver->next), missing = 0;
    int64_t first = packets_before(receiver->hop, receiver->next);

    for (size_t place = 0; place < count; place++) {
        size_t at = (size_t)((first + (int64_t)place) % WAITING_PACKETS);
        inner_packet *packet = &receiver->slot_packets[place];

        packet->length = receiver->lengths[at];
        packet->bytes = packet->length ? receiver->packets + at * INNER_MAX_PACKET_BYTES : NULL;
        missing += !packet->length;
        if (is_taken)
            receiver->lengths[at] = 0;
    }
    return missing;
}

static void join(Receiver *receiver, int64_t first)
{
    receiver->next = receiver->reached = receiver->passed = first;
    if (receiver->relay)
        restart_relay(receiver->relay, first);
    else
        restart_destination(receiver->destination, first);
}

static void hand_on_before(Receiver *receiver, int64_t end, Time now)
{
    while (receiver->next < end) {
        if (receiver->next >= receiver->reached + FORGOTTEN_AFTER) {
            join(receiver, end); /* after so long an outage, the codec has nothing left to give */
            return;
        }
        gather(receiver, 1);
        step(receiver, now);
    }
}

/* Hands on what is complete or overdue, and returns when the next slot will be overdue. */
static Time hand_on_due(Receiver *receiver, Time now)
{
    Time wait = receiver->inlet.reordering.wait;

    while (receiver->next < later(receiver->reached, receiver->passed)) {
        /* A slot's packets leave together, so the rest of one that has begun is not far behind. */
        Time since = receiver->next < receiver->passed
                         ? receiver->passed_at[receiver->next % WAITING_SLOTS]
                         : receiver->latest_came + INTERVAL + REORDER_WAIT;

        if (gather(receiver, 0) && since + wait > now)
            return since + wait;
        hand_on_before(receiver, receiver->next + 1, now);
    }
    return NEVER;
}

static void pass_to(Receiver *receiver, int64_t end, Time now)
{
    for (; receiver->passed < end; receiver->passed++)
        receiver->passed_at[receiver->passed % WAITING_SLOTS] = now;
}

/* Returns 0 if it comes too late. */
static int take_packet(Receiver *receiver, int64_t slot, size_t place, const uint8_t *bytes,
                       size_t length, Time now)
{
    size_t count = slot_packets(receiver->hop, slot), at;
    const uint8_t *message = NULL;

    if (only_forwards(receiver)) {
        send_packet(&receiver->outlet, slot, place, bytes, length, now);
        return 1;
    }
    hand_on_before(receiver, slot + 1 - WAITING_SLOTS, now);
    if (receiver->destination && (message = message_in(receiver->destination, slot, place, bytes)))
        take_message(receiver, slot, message, now);
    if (slot < receiver->next)
        return message != NULL;
    if (slot == receiver->next && count == 1) { /* as a rule, so it is spared the copy */
        receiver->slot_packets[0].bytes = bytes;
        receiver->slot_packets[0].length = length;
        step(receiver, now);
    } else {
        at = (size_t)((packets_before(receiver->hop, slot) + (int64_t)place) % WAITING_PACKETS);
        memcpy(receiver->packets + at * INNER_MAX_PACKET_BYTES, bytes, length);
        receiver->lengths[at] = length;
    }
    if (slot + 1 >= receiver->reached) {
        receiver->reached = slot + 1;
        receiver->latest_came = now;
    }
    pass_to(receiver, slot + (place + 1 == count), now);
    hand_on_due(receiver, now);
    return 1;
}

/* Puts back the packets of zeros that were left out, and that no frame has told of before. */
static void take_omitted(Receiver *receiver, const Frame *frame, Time now)
{
    static const uint8_t zeros[INNER_MAX_PACKET_BYTES];
    int64_t slot = receiver->inlet.slot, behind = receiver->omitted_slot - slot;
    uint64_t fresh = frame->kind == MARK ? frame->detail & ~1u : frame->detail;

    if (behind < 0) {
        receiver->omitted = behind > -64 ? receiver->omitted << -behind : 0;
        receiver->omitted_slot = slot;
        behind = 0;
    }
    if (behind <= 48) {
        fresh &= ~(receiver->omitted >> behind);
        receiver->omitted |= fresh << behind;
    }
    for (int age = 15; age >= 0; age--)
        if (fresh >> age & 1 && slot >= age && slot_packets(receiver->hop, slot - age))
            take_packet(receiver, slot - age, 0, zeros, receiver->hop->lengths[0], now);
}

static Time receiver_tick(Receiver *receiver, Time now)
{
    Time due = hand_on_due(receiver, now);

    if (receiver->destination)
        return earlier(due, deliver_due(&receiver->delivery, now));
    if (receiver->mark_at >= 0 && receiver->next >= receiver->mark_at) {
        send_mark(&receiver->outlet, receiver->next, now);
        receiver->mark_at = -1;
    }
    return due;
}

static void take_mark(Receiver *receiver, int64_t slot, Time now)
{
    if (only_forwards(receiver)) {
        send_mark(&receiver->outlet, slot, now);
        return;
    }
    hand_on_before(receiver, slot + 1 - WAITING_SLOTS, now);
    pass_to(receiver, slot, now);
    receiver->mark_at = slot;
    receiver_tick(receiver, now);
}

static void receiver_flush(Receiver *receiver, Time now)
{
    if (!receiver->common->counts.streams || only_forwards(receiver))
        return;
    hand_on_before(receiver, later(receiver->reached, receiver->passed), now);
    if (receiver->destination)
        give_up_before(&receiver->delivery,
                       later(receiver->delivery.end, receiver->next - INNER_DELAY));
    else if (receiver->outlet.began)
        send_mark(&receiver->outlet, receiver->next, now);
}

static void begin_receiving_stream(Receiver *receiver, int64_t first, Time now)
{
    receiver_flush(receiver, now);
    join(receiver, first);
    receiver->mark_at = -1;
    receiver->omitted = 0;
    receiver->omitted_slot = 0;
    /* A new stream on the next hop too: what is sent from now on does not fit what came before. */
    if (receiver->relay)
        begin_stream(&receiver->outlet, now, first == 0);
    else
        begin_delivery(&receiver->delivery, first);
}

static void receiver_take(Receiver *receiver, const Frame *frame, Time now)
{
    Inlet *inlet = &receiver->inlet;

    if (inlet->first >= 0)
        begin_receiving_stream(receiver, inlet->first, now);
    if (frame->kind == MESSAGE && receiver->relay)
        send_frame(&receiver->outlet, MESSAGE, inlet->slot, 0, frame->body, FRAMED_BYTES, now);
    else if (frame->kind == MESSAGE)
        take_message(receiver, inlet->slot, frame->body, now);
    else if (frame->detail)
        take_omitted(receiver, frame, now);
    if (frame->kind == MARK)
        take_mark(receiver, inlet->slot, now);
    if (frame->kind == PACKET) {
        note_order(&inlet->reordering, frame->position, now);
        if (!take_packet(receiver, inlet->slot, inlet->place, frame->body, frame->length, now))
            receiver->common->counts.late++;
    }
}

static void receiver_take_report(Receiver *receiver, const uint8_t *bytes, size_t length, Time now)
{
    (void)bytes, (void)length, (void)now;
    receiver->common->counts.rejected++;
}

static void receiver_drop_held(Receiver *receiver)
{
    memset(receiver->lengths, 0, WAITING_PACKETS * sizeof *receiver->lengths);
    if (receiver->destination)
        drop_deliveries(&receiver->delivery);
}
