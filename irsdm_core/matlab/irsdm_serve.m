function irsdm_serve(folder)
% Answers irsdm's requests, for ever, in MATLAB or Octave.
%
% Each side writes its MAT file and then an empty file that says so. Unlike a pipe, that works in
% MATLAB's batch mode on every system, and a solver may print, or close every file.
mlock;
count = 0;
known = struct();
touch(folder, 'answered', count);
while true
    count = count + 1;
    await(fullfile(folder, sprintf('asked-%d', count)));
    request = load(fullfile(folder, 'request.mat'));
    try
        if ~strcmp(pwd(), decoded(request.folder))  % cd would read the whole path again
            cd(decoded(request.folder));
        end
        request.problem.options = decoded(request.problem.options);
        request.problem.scenario = decoded(request.problem.scenario);
        if ~isfield(known, request.name) || ~strcmp(known.(request.name), request.version)
            clear('functions');  % an edit within a second of the last one would go unseen
            rehash();
            known.(request.name) = request.version;
        end
        % No run may depend on the runs before it.
        clear(request.functions{:});
        clear('global');
        rng(request.random_seed, 'twister');
        design = emptied(feval(request.name, request.problem), request.design_fields);
        save(fullfile(folder, 'answer.mat'), 'design', '-v6');
    catch fault
        report(fullfile(folder, 'fault.txt'), fault);
    end
    touch(folder, 'answered', count);
end
end

function value = decoded(value)
% Text that is not ASCII comes as its UTF-8 bytes.
if isa(value, 'uint8')
    value = native2unicode(value, 'UTF-8');
elseif isstruct(value)
    names = fieldnames(value);
    for at = find(cellfun('isclass', struct2cell(value), 'uint8'))'
        value.(names{at}) = decoded(value.(names{at}));
    end
end
end

function design = emptied(design, wanted)
% Its other fields may hold what cannot be saved. Their names go back, for a warning.
if isstruct(design) && isscalar(design)
    others = setdiff(fieldnames(design), wanted);
    for at = 1:numel(others)
        design.(others{at}) = [];
    end
end
end

function await(name)
started = tic;
file = fopen(name);  % unlike exist, this is never answered from a cache
while file < 0
    pause(min(0.02, 0.001 + toc(started) / 50));
    file = fopen(name);
end
fclose(file);
end

function touch(folder, word, count)
fclose(fopen(fullfile(folder, sprintf('%s-%d', word, count)), 'w'));
end

function report(name, fault)
file = fopen(name, 'w', 'n', 'UTF-8');
fprintf(file, '%s\n%s', fault.identifier, fault.message);
for at = 1:numel(fault.stack)
    [~, stem, suffix] = fileparts(fault.stack(at).file);
    if ~strcmp(stem, 'irsdm_serve') && fault.stack(at).line > 0
        fprintf(file, ' (in %s%s, line %d)', stem, suffix, fault.stack(at).line);
    end
end
fclose(file);
end
