function design = alternating(problem)
% Alternates between the best beams for the phases, and a gradient step in the phases.
%
%   irsdm run --solver examples/alternating.m --solver joint --preset fading
%   irsdm run --solver examples/alternating.m:rounds=20

if ~isempty(problem.other_eves) || ~isempty(problem.phase_bits)
    error('irsdm:notApplicable', 'This method is for one Eve and continuous phases.');
end
rounds = 100;
if isfield(problem.options, 'rounds')
    rounds = problem.options.rounds;
end

bob = listener(problem, problem.alice_bob, problem.irs_bob, problem.noise_w);
eve = listener(problem, problem.alice_eve, problem.irs_eve, problem.eve_noise_w);
amplitudes = sqrt(problem.stream_shares);
theta = exp(2i * pi * rand(problem.irs_elements, 1));  % irsdm has seeded rand
beams = randn(problem.alice_antennas, problem.streams);
beams = beams ./ sqrt(sum(beams .^ 2, 1));

margin = @(beams, theta) link_rate(bob, beams .* amplitudes, theta) ...
                       - link_rate(eve, beams .* amplitudes, theta);
history = margin(beams, theta);
step = 1;
design.stop_reason = 'iteration-cap';
for count = 1:rounds
    for stream = 1:problem.streams
        % With the other beams fixed, the margin is the log of a ratio of two quadratic forms.
        others = beams .* amplitudes;
        others(:, stream) = 0;
        share = problem.stream_shares(stream);
        [vectors, values] = eig(gain(bob, others, theta, share), gain(eve, others, theta, share));
        [~, best] = max(real(diag(values)));
        beams(:, stream) = vectors(:, best) / norm(vectors(:, best));
    end

    [bob_rate, bob_slope] = link_rate(bob, beams .* amplitudes, theta);
    [eve_rate, eve_slope] = link_rate(eve, beams .* amplitudes, theta);
    for attempt = 1:30  % halve the step until it helps
        trial = theta .* exp(1i * step * (bob_slope - eve_slope));
        if margin(beams, trial) > bob_rate - eve_rate
            theta = trial;
            step = 2 * step;
            break;
        end
        step = step / 2;
    end

    history(end + 1) = margin(beams, theta);
    if history(end) - history(end - 1) < 1e-3
        design.stop_reason = 'converged';
        break;
    end
end

design.beams = beams;
design.theta = theta;
design.history = history;
design.metrics.last_step = step;
end

function node = listener(problem, direct, reflected, noise_w)
% Its channels, scaled so that its noise and the artificial noise together are white, of power 1.
jamming = direct * problem.an_beams;
covariance = noise_w * eye(size(direct, 1)) + problem.power_w * (jamming * jamming');
whiten = sqrt(problem.power_w) * inv(chol(covariance, 'lower'));
node = struct('direct', whiten * direct, 'reflected', whiten * reflected, ...
              'alice_irs', problem.alice_irs);
end

function form = gain(node, others, theta, share)
% One more stream with the unit beam v adds log2(v' * form * v) to the node's rate.
channel = node.direct + node.reflected * (theta .* node.alice_irs);
heard = channel * others;
form = share * channel' * ((eye(size(heard, 1)) + heard * heard') \ channel);
form = eye(size(form)) + (form + form') / 2;
end
