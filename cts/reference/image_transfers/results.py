buffer_to_image = image_to_buffer = copy = blit = resolve = lambda step, site, state: None
