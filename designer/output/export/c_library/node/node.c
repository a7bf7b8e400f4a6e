/* ---- The functions of streamcode_node.h. --------------------------------------------------- */

struct streamcode_node {
    Common common;
    Source *source; /* or else */
    Receiver *receiver;
};

/* With no code and no room for a header, datagrams pass as they are. A key needs the header. */
static int is_bare(const streamcode_node *node)
{
    return STREAMCODE_LACKS_ROOM && !node->common.options.key;
}

streamcode_node *streamcode_node_new(const streamcode_node_options *options, uint64_t now)
{
    unsigned hop = options->role == STREAMCODE_RELAY ? options->hop : STREAMCODE_NODE_HOPS;
    Memory memory = {NULL, 0};
    streamcode_node *node;
    Common *common;

    if (options->role == STREAMCODE_RELAY && (hop < 1 || hop >= STREAMCODE_NODE_HOPS))
        return NULL;
    if (!options->send || (options->key && options->key_length < STREAMCODE_SHORTEST_KEY))
        return NULL;
    if (!(node = reserve(&memory, 1, sizeof *node)))
        return NULL;
    common = &node->common;
    common->memory = memory;
    common->options = *options; /* later, only whether there is a key is asked */
    if (!options->key)
        common->options.key_length = 0;
    if (options->role == STREAMCODE_SOURCE) {
        if ((node->source = reserve(&common->memory, 1, sizeof(Source))))
            set_up_source(node->source, common);
    } else if ((node->receiver = reserve(&common->memory, 1, sizeof(Receiver)))) {
        set_up_receiver(node->receiver, common, hop - 1, (Time)now);
    }
    if (!common->memory.failed)
        return node;
    streamcode_node_free(node);
    return NULL;
}

void streamcode_node_free(streamcode_node *node)
{
    if (!node)
        return;
    if (node->source)
        free_source(node->source);
    if (node->receiver)
        free_receiver(node->receiver);
    release(node->common.memory);
}

int streamcode_node_take(streamcode_node *node, const uint8_t *bytes, size_t length, uint64_t now)
{
    streamcode_counts *counts = &node->common.counts;
    Frame frame;

    if (node->receiver && !is_bare(node)) {
        if (admit(&node->receiver->inlet, bytes, length, (Time)now, &frame))
            receiver_take(node->receiver, &frame, (Time)now);
        return node->receiver->inlet.is_newest;
    }
    counts->received++;
    if (length > STREAMCODE_LONGEST_DATAGRAM) {
        counts->too_long++;
    } else if (is_bare(node)) {
        counts->delivered += node->common.options.role == STREAMCODE_DESTINATION;
        send_onward(&node->common, bytes, length);
    } else {
        source_take(node->source, bytes, length, (Time)now);
    }
    return 0;
}

void streamcode_node_take_report(streamcode_node *node, const uint8_t *bytes, size_t length,
                                 uint64_t now)
{
    if (node->source)
        source_take_report(node->source, bytes, length, (Time)now);
    else
        receiver_take_report(node->receiver, bytes, length, (Time)now);
}

uint64_t streamcode_node_tick(streamcode_node *node, uint64_t now)
{
    Time due = node->source ? source_tick(node->source, (Time)now)
                            : receiver_tick(node->receiver, (Time)now);
    return due == NEVER ? STREAMCODE_NEVER : (uint64_t)later(due, (Time)now);
}

void streamcode_node_drop_held(streamcode_node *node)
{
    if (node->source)
        source_drop_held(node->source);
    else
        receiver_drop_held(node->receiver);
}

void streamcode_node_flush(streamcode_node *node, uint64_t now)
{
    if (node->source)
        source_flush(node->source, (Time)now);
    else
        receiver_flush(node->receiver, (Time)now);
}

const streamcode_counts *streamcode_node_counts(const streamcode_node *node)
{
    return &node->common.counts;
}
