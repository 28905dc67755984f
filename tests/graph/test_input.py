"""Capture from a private PulseAudio server, whose one sink's monitor is the microphone."""





def test_without_an_input_device_the_error_says_so(sidecar):
    error = sidecar.error("start_input")
    assert (error["code"], error["message"]) == ("device_unavailable", "There is no input device")
