"""How large things may be. Together they bound what one request can cost, and what one person can store."""

MOST_LIBRARIES = 20  # for each owner
MOST_SHARED = 500  # templates in a library: twice the alphabet, nine times over
MOST_PERSONAL = 250  # templates in a library, for each person
MOST_SHARED_S, MOST_PERSONAL_S = 1000, 500  # of those templates together, since fitting costs the square of it
MOST_RECOGNITIONS = 200  # kept for each person in a library: a page of text to correct
MOST_AT_ONCE = 50  # gestures in one stream
SHORTEST_S = 0.2
LONGEST_GESTURE_S = 10
LONGEST_STREAM_S = 60
LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 10, 1000
MOST_SAMPLES = 12_000  # in a request, which then fits the limit on JSON
LARGEST_G = 32  # past the range of any worn sensor
